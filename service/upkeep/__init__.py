"""What a service needs to run for months: a lock, alarms for its disk, a journal and backups."""

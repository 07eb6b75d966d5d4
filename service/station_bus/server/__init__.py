"""The MMS process, and the only code that imports open61850. It overrides parts that are not public."""

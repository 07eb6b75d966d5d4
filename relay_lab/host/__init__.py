"""The machine: files, the raw socket, and tokens from the environment. The service uses these too."""

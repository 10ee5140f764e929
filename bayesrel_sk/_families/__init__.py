"""Life distributions, one file each."""

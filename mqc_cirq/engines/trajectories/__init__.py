"""What the sampling engines share: quantum jumps on pure states."""

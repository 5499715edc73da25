"""What is kept on disk: the stage cache and the run folders."""

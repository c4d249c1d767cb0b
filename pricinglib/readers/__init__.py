"""Sales files and Dominick's files, read into plain frames."""

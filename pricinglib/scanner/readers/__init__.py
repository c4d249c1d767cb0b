"""The Dominick's data, read into plain frames: the shipped orange juice, or a user's Kilts files."""

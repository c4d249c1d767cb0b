"""The publishing tool: run, sweep and build. It executes chapters and files what they show."""

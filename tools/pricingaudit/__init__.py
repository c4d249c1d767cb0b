"""The analyst's tool: audit a sales file, and plan and read out a price test."""

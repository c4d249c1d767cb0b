"""The pages and CSV files that an audit, a plan and a read-out write."""

"""What is stored and exported: logs, designs, floors, band plans, recordings, tables and the report."""

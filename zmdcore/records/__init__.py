"""What is kept: logs, statistics, designs, reports and exports."""

"""What leaves the app: figures, the report as PDF and Word, the workbook, and email."""

"""What each chart shows. The report's page, its files and the figures for a journal all draw these."""

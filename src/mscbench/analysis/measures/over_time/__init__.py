"""The measures of how runs went over time, which need their traces."""

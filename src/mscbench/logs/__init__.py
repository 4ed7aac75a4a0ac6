"""The run record, and the IOH, COCO, CEC and CSV files that hold it."""

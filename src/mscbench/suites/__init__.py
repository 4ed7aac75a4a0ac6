"""CEC and BBOB as data: functions, classes, optima, dimensions and official budgets."""

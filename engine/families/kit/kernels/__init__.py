"""The compiled parts that the families beside routing share."""

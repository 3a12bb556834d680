"""The requests and answers of VROOM."""

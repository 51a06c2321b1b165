"""What is shown beside the ODFs: lookup tables and sticks."""

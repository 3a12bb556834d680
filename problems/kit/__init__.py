"""What the families beside routing share, and what users build their own on."""

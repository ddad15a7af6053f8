"""The table `orders`."""

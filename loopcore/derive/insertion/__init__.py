"""The equations in s of a kite that has a bubble for one of its lines."""

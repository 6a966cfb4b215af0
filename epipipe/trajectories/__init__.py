"""What happens over time? One trajectory, or many."""

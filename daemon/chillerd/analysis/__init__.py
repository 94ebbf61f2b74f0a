"""What is made of trends: curves, replays and their pages."""

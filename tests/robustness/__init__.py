"""The front end on broken, random and enormous input."""

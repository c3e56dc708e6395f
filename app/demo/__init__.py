"""The demo plant: worked cases of each method, and a simulated factory."""

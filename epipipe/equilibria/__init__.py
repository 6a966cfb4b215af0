"""Where can the model rest? The equilibria and their stability at given values."""

"""The search for a few works among very many, starting from today's network."""

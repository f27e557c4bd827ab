"""The paper's own routes to s(B). They check `counting`, and share no code with it."""

"""The one solve that every command uses: a portfolio of members that share their cores and their solutions."""

"""All that exists only for the programs, notebooks and workspaces of earlier releases."""

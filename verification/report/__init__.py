"""Pages and figures for readers. Import a module by name: `grades` and `accuracy` do not load the paper's claims."""

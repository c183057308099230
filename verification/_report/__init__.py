"""The audit for readers: an HTML page, its figures, and the errata in Markdown."""

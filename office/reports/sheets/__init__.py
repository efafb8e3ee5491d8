"""One module for each group of the items of Art. 28. They describe sheets and render nothing."""

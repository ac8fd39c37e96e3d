"""The stored format of pickles, its migrations, and the module names that old pickles hold."""

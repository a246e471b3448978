"""What every layer needs: checks of arguments, memory, threads, compilation, progress and extras."""

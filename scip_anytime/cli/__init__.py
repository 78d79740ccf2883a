"""The commands, each a thin shell over one public function, and the progress display."""

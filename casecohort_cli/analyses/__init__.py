"""One module per public function, and the steps that they share."""

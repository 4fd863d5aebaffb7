"""Each item's history: its window, its spells of service, its episodes and the lives between them."""

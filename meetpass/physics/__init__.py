"""Running times, speed profiles and energy."""

"""All that runs on the ESP32."""

# Generated for each bundle from a description in `eegscreen.boards`.
NAME: str
FIRMWARE: str  # the version of eegscreen that made the bundle
ADC: str
FRONT_END: str  # JSON: the profile that this kit is taken to have
PINS: dict[str, int | None]
ADC_PINS: tuple[int, ...]
OUTPUT_PINS: tuple[int, ...]
HIGH_PINS: tuple[int, ...]  # driven high at the start
CLIP: tuple[int, int]  # the lowest and highest count to be trusted
BUTTON: str  # as printed on the board
RESET: str
CLOCK_HZ: int
USB: str  # "uart", "cdc" or "jtag"
USB_REGISTER: int | None  # says whether a "jtag" port has room for a packet
SYSTEM_RESERVE: int  # bytes of the system's heap to keep for the radio
BATTERY: tuple[int, int] | None  # the pin, and the battery's voltage over the pin's
LIGHTS: tuple[int, int, int] | None  # the NeoPixels' pin and number, and the buzzer's pin

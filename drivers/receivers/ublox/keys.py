"""The configuration keys that we use. A test holds each one against pyubx2's database.

They are listed here because importing pyubx2 would add megabytes to a service that runs for days.
"""

PORTS = ("UART1", "UART2", "USB")

# A message has one key for each port, in the order of PORTS; this is UART1's.
_MESSAGES = {
    "UBX_RXM_RAWX": 0x209102A5,
    "UBX_RXM_SFRBX": 0x20910232,
    "UBX_RXM_RTCM": 0x20910269,
    "UBX_RXM_COR": 0x209106B7,
    "UBX_NAV_PVT": 0x20910007,
    "UBX_NAV_HPPOSLLH": 0x20910034,
    "UBX_NAV_SAT": 0x20910016,
    "UBX_NAV_SIG": 0x20910346,
    "UBX_NAV_EOE": 0x20910160,
    "UBX_NAV_TIMELS": 0x20910061,
    "UBX_MON_RF": 0x2091035A,
    "UBX_MON_COMMS": 0x20910350,
    "NMEA_ID_GGA": 0x209100BB,
    "NMEA_ID_GLL": 0x209100CA,
    "NMEA_ID_GSA": 0x209100C0,
    "NMEA_ID_GSV": 0x209100C5,
    "NMEA_ID_RMC": 0x209100AC,
    "NMEA_ID_VTG": 0x209100B1,
}
# Likewise, but the ports are two groups apart.
_PROTOCOLS = {
    "INPROT_RTCM3X": 0x10730004,
    "OUTPROT_UBX": 0x10740001,
    "OUTPROT_NMEA": 0x10740002,
    "OUTPROT_RTCM3X": 0x10740004,
}

KEYS = {
    "RATE_MEAS": 0x30210001,
    "RATE_NAV": 0x30210002,
    "RATE_TIMEREF": 0x20210003,
    "TMODE_MODE": 0x20030001,
    "NAVSPG_DYNMODEL": 0x20110021,
    "NAVSPG_INFIL_MINELEV": 0x201100A4,
    "NAVHPG_DGNSSMODE": 0x20140011,
    "NMEA_HIGHPREC": 0x10930006,
    "ITFM_ENABLE": 0x1041000D,
    "UART1_BAUDRATE": 0x40520001,
    "UART2_BAUDRATE": 0x40530001,
    "SIGNAL_GPS_ENA": 0x1031001F,
    "SIGNAL_SBAS_ENA": 0x10310020,
    "SIGNAL_GAL_ENA": 0x10310021,
    "SIGNAL_BDS_ENA": 0x10310022,
    "SIGNAL_QZSS_ENA": 0x10310024,
    "SIGNAL_GLO_ENA": 0x10310025,
    "SIGNAL_NAVIC_ENA": 0x10310026,
    **{f"MSGOUT_{name}_{port}": key + n for name, key in _MESSAGES.items() for n, port in enumerate(PORTS)},
    **{port + name: key + n * 0x20000 for name, key in _PROTOCOLS.items() for n, port in enumerate(PORTS)},
}


def value_size(key: int) -> int:
    """In bytes, which the key itself tells."""
    return 1 << max((key >> 28 & 7) - 2, 0)

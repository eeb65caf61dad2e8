/** Assigned numbers that both the configuration and the protocols need. */
export const BGP_PORT = 179;
/** Stands for a four-octet AS number where only two octets fit (RFC 6793). */
export const AS_TRANS = 23_456;

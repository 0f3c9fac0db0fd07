/* A stand-in for a host's own libcurl, whose symbols have other versions than Debian's. */
int curl_global_init(long flags) { return flags < 0; }

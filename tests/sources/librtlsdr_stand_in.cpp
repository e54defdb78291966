// Stands in for librtlsdr, so that the real rtl_tcp and SoapyRTLSDR run without hardware. Load it with LD_PRELOAD.
// It gives noise in real time, 20 dB louder at centres from 300 to 310 MHz. A retune takes STAND_IN_RETUNE_MS.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <random>
#include <thread>
#include <vector>

namespace {
std::atomic<uint32_t> center_hz{100000000}, rate_hz{2048000};
std::atomic<int> gain_tenths{300};
std::atomic<bool> cancelled{false};
}

#define IGNORED(name) int rtlsdr_##name() { return 0; }

extern "C" {
IGNORED(close) IGNORED(reset_buffer) IGNORED(get_freq_correction) IGNORED(get_index_by_serial)
IGNORED(set_agc_mode) IGNORED(set_bias_tee) IGNORED(set_direct_sampling) IGNORED(set_freq_correction)
IGNORED(set_offset_tuning) IGNORED(set_testmode) IGNORED(set_tuner_bandwidth) IGNORED(set_tuner_gain_mode)
IGNORED(set_tuner_if_gain) IGNORED(set_xtal_freq)

uint32_t rtlsdr_get_device_count() { return 1; }
const char *rtlsdr_get_device_name() { return "Stand-in"; }
int rtlsdr_get_tuner_type() { return 5; }  // an R820T
int rtlsdr_open(void **device) { *device = &rate_hz; return 0; }
int rtlsdr_cancel_async() { cancelled = true; return 0; }
uint32_t rtlsdr_get_center_freq() { return center_hz; }
uint32_t rtlsdr_get_sample_rate() { return rate_hz; }
int rtlsdr_get_tuner_gain() { return gain_tenths; }
int rtlsdr_set_sample_rate(void *, uint32_t hz) { rate_hz = hz; return 0; }
int rtlsdr_set_tuner_gain(void *, int tenths) { gain_tenths = tenths; return 0; }

int rtlsdr_get_device_usb_strings(uint32_t, char *maker, char *product, char *serial) {
    for (char *text : {maker, product, serial}) if (text) std::strcpy(text, "1");
    return 0;
}

int rtlsdr_get_tuner_gains(void *, int *gains) {
    for (int k = 0; gains && k < 6; k++) gains[k] = std::min(100 * k, 496);
    return 6;
}

int rtlsdr_set_center_freq(void *, uint32_t hz) {
    std::this_thread::sleep_for(std::chrono::milliseconds(std::atoi(std::getenv("STAND_IN_RETUNE_MS"))));
    center_hz = hz;
    return 0;
}

int rtlsdr_read_async(void *, void (*deliver)(unsigned char *, uint32_t, void *), void *context, uint32_t, uint32_t size) {
    const size_t piece = 2048;  // of a buffer, each with the tuning of its own moment
    std::vector<unsigned char> buffer(size ? size : 262144);
    std::vector<float> noise(1 << 20);
    std::minstd_rand random;
    std::normal_distribution<float> normal;
    for (float &value : noise) value = normal(random);
    auto due = std::chrono::steady_clock::now();
    for (cancelled = false; !cancelled; deliver(buffer.data(), buffer.size(), context)) {
        for (size_t first = 0; first < buffer.size(); first += piece) {
            bool is_loud = center_hz >= 300000000 && center_hz <= 310000000;
            float scale = (is_loud ? 25 : 2.5) * std::pow(10.0, (gain_tenths - 300) / 200.0);
            const float *values = &noise[random() % (noise.size() - piece)];
            for (size_t k = 0; k < piece; k++) buffer[first + k] = std::clamp(128 + scale * values[k], 0.0f, 255.0f);
            std::this_thread::sleep_until(due += std::chrono::nanoseconds(500000000ull * piece / rate_hz));
        }
    }
    return 0;
}
}

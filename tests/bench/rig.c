/* Modbus TCP devices on libmodbus that change an input at random moments and time the answering write.
 *
 *   rig SCRIPT COUNT     prints one loopback port for each device, then obeys lines on standard input:
 *     report             prints "STALLS SCANS LATENCY..." in microseconds, and starts afresh
 *     trip N             the emergency stop of device N is pressed, and its script ends
 *     blip N             the same for one read, and then it is reset and works on
 *     mute N             device N stops answering
 *
 * A change is due at a random time. It shows in the first read after that time, and is timed from it, so
 * the rig needs no timer of its own. SCANS are the reads of the device that was read least.
 * The addresses are those of config/press.yaml.
 */
#include <errno.h>
#include <limits.h>
#include <modbus/modbus.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { ESTOP_OK, RESET, POWER, STOP_NC, KEY, LEFT, RIGHT, FRONT, REAR, SCREENS_UP, RAM_UP, BOTTOM, GAUGE, LIVE };
enum { PUMP, LOWER, RAISE, RAM, PUNCH, HF, LAMP = 9, NONE = -1 };
#define B(input) (1u << (input))
#define HANDS (B(LEFT) | B(RIGHT))
#define DOWN (B(FRONT) | B(REAR))
#define REST (B(ESTOP_OK) | B(STOP_NC) | B(SCREENS_UP) | B(RAM_UP))
#define TIMED 1

/* After a pause of `least` to `most` seconds, set and clear inputs. Then wait for a coil to take a level. */
typedef struct { double least, most; unsigned set, clear; int coil, level, timed; } Step;
typedef struct { const char *name; const Step *steps; int count, again; } Script;

static const Step COPY[] = {
    {0.005, 0.025, B(0), 0, 0, 1, TIMED},
    {0.005, 0.025, 0, B(0), 0, 0, TIMED},
};
#define SWITCH_ON \
    {0, 0, REST, ~REST, NONE, 0, 0}, {0.25, 0.25, B(RESET), 0, NONE, 0, 0}, {0.25, 0.25, B(POWER), 0, LAMP, 1, 0}
static const Step WELD[] = { /* a screen opens in every weld */
    SWITCH_ON,
    {0.4, 0.4, HANDS, 0, LOWER, 1, 0},
    {0, 0, DOWN, B(SCREENS_UP), RAM, 1, 0},
    {0, 0, B(GAUGE), B(RAM_UP), HF, 1, 0},
    {0.02, 0.04, 0, B(REAR), HF, 0, TIMED},
};
static const Step WORK[] = { /* whole cycles of about four seconds */
    SWITCH_ON,
    {0.3, 1.3, HANDS, 0, LOWER, 1, TIMED},
    {0.05, 0.05, 0, B(SCREENS_UP), NONE, 0, 0},
    {0.3, 0.5, DOWN, 0, LOWER, 0, TIMED},
    {0.05, 0.05, 0, HANDS | B(RAM_UP), NONE, 0, 0},
    {0.3, 0.5, B(GAUGE), 0, HF, 1, TIMED},
    {0, 0, 0, 0, PUNCH, 1, 0},
    {0.3, 0.5, B(BOTTOM), 0, RAM, 0, TIMED},
    {0.05, 0.05, 0, B(BOTTOM) | B(GAUGE), RAISE, 1, 0},
    {0.1, 0.1, B(RAM_UP), DOWN, NONE, 0, 0},
    {0.3, 0.5, B(SCREENS_UP), 0, RAISE, 0, TIMED},
    {0, 0, 0, 0, LAMP, 1, 0},
};
#define SCRIPT(name, steps, again) {name, steps, sizeof steps / sizeof *steps, again}
static const Script SCRIPTS[] = {SCRIPT("copy", COPY, 0), SCRIPT("weld", WELD, 0), SCRIPT("work", WORK, 3)};

typedef struct { modbus_t *bus; modbus_mapping_t *map; int listener, client, step, shown, mute, scans, blips; double due; } Device;

enum { MOST_DEVICES = 256, MOST_SAMPLES = 1 << 20, STALL_SECONDS = 5 };
static Device devices[MOST_DEVICES];
static const Script *script;
static double samples[MOST_SAMPLES];
static int count, sampled, stalls, watcher;

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

static void begin(Device *device, int at, double time) {
    const Step *step = &script->steps[device->step = at < script->count ? at : script->again];
    device->due = time + step->least + drand48() * (step->most - step->least);
    device->shown = 0;
}

static void before_reply(Device *device, double time) {
    const Step *step = &script->steps[device->step];
    uint8_t *inputs = device->map->tab_input_bits;
    if (device->shown && time - device->due > STALL_SECONDS) { /* the machine has tripped */
        stalls++;
        begin(device, 0, time);
    } else if (!device->shown && time >= device->due) {
        for (int at = 0; at < 32; at++) inputs[at] = (step->set >> at & 1) || (inputs[at] && !(step->clear >> at & 1));
        device->shown = 1;
    }
    inputs[LIVE] = device->map->tab_bits[HF];
    device->map->tab_input_registers[0] = 120 + (long)(time * 100) % 10; /* it changes every 10 ms */
}

static void after_reply(Device *device, double time) {
    const Step *step = &script->steps[device->step];
    if (!device->shown || (step->coil != NONE && device->map->tab_bits[step->coil] != step->level)) return;
    if (step->timed && sampled < MOST_SAMPLES) samples[sampled++] = time - device->due;
    begin(device, device->step + 1, time);
}

/* On loopback a request comes whole. `modbus_receive` would take six calls for it, on the dashboard's core. */
static void serve(Device *device) {
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    int size = recv(device->client, request, sizeof request, MSG_DONTWAIT);
    double time = now();
    if (size < 0 && errno == EAGAIN) return;
    if (size <= 0) {
        close(device->client);
        device->client = -1;
    } else if (!device->mute) {
        int is_scan = request[modbus_get_header_length(device->bus)] == MODBUS_FC_READ_DISCRETE_INPUTS;
        int blips = is_scan && device->blips;
        before_reply(device, time);
        if (blips) device->map->tab_input_bits[ESTOP_OK] = device->blips = 0;
        modbus_reply(device->bus, request, size, device->map);
        device->scans += is_scan;
        if (blips) begin(device, 0, time);
        after_reply(device, time);
    }
}

static void obey(void) {
    char line[64];
    int number;
    if (!fgets(line, sizeof line, stdin)) exit(0);
    if (sscanf(line, "mute %d", &number) == 1) {
        devices[number].mute = 1;
    } else if (sscanf(line, "blip %d", &number) == 1) {
        devices[number].blips = 1;
    } else if (sscanf(line, "trip %d", &number) == 1) {
        devices[number].map->tab_input_bits[ESTOP_OK] = 0;
        begin(&devices[number], 0, now() + 1e9);
    } else {
        int scans = INT_MAX;
        for (int at = 0; at < count; at++) {
            if (devices[at].scans < scans && !devices[at].mute) scans = devices[at].scans;
            devices[at].scans = 0;
        }
        printf("%d %d", stalls, scans);
        for (int at = 0; at < sampled; at++) printf(" %.0f", samples[at] * 1e6);
        sampled = stalls = 0;
    }
    puts("");
    fflush(stdout);
}

enum { ORDER, CALLER, REQUEST, KINDS };

static void watch(int descriptor, int kind, int device) {
    struct epoll_event event = {EPOLLIN, {.u32 = device * KINDS + kind}};
    epoll_ctl(watcher, EPOLL_CTL_ADD, descriptor, &event);
}

static void admit(Device *device) {
    int on = 1;
    if (device->client >= 0) close(device->client);
    device->client = modbus_tcp_accept(device->bus, &device->listener);
    setsockopt(device->client, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    watch(device->client, REQUEST, device - devices);
    begin(device, 0, now() + 1);
}

int main(int argc, char **argv) {
    struct epoll_event ready[MOST_DEVICES];
    count = argc == 3 ? atoi(argv[2]) : 0;
    for (size_t at = 0; count && at < sizeof SCRIPTS / sizeof *SCRIPTS; at++)
        if (!strcmp(argv[1], SCRIPTS[at].name)) script = &SCRIPTS[at];
    if (!script || count > MOST_DEVICES) return 2;
    signal(SIGPIPE, SIG_IGN);
    watcher = epoll_create1(0);
    watch(STDIN_FILENO, ORDER, 0);
    for (int at = 0; at < count; at++) {
        struct sockaddr_in address;
        socklen_t size = sizeof address;
        devices[at].bus = modbus_new_tcp("127.0.0.1", 0);
        devices[at].map = modbus_mapping_new(2000, 2000, 1, 1);
        devices[at].listener = modbus_tcp_listen(devices[at].bus, 4);
        devices[at].client = -1;
        watch(devices[at].listener, CALLER, at);
        getsockname(devices[at].listener, (struct sockaddr *)&address, &size);
        printf("%d ", ntohs(address.sin_port));
    }
    puts("");
    fflush(stdout);
    for (int events; (events = epoll_wait(watcher, ready, MOST_DEVICES, -1)) >= 0;) {
        for (int at = 0; at < events; at++) {
            Device *device = &devices[ready[at].data.u32 / KINDS];
            switch (ready[at].data.u32 % KINDS) {
                case ORDER: obey(); break;
                case CALLER: admit(device); break;
                case REQUEST: serve(device); break;
            }
        }
    }
    return 1;
}

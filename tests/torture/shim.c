/* Preloaded into the gateway: a slow disk, a disk without room, and a wrong wall clock.
 * The campaign turns the switches in a file that both have mapped (see machine.py). */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

#define REAL(name) \
    static __typeof__(name) *real; \
    if (!real) real = dlsym(RTLD_NEXT, #name)

static volatile struct {
    int64_t sync_ms, slowed_syncs, no_room, clock_offset_s;
} unmapped, *switches = &unmapped;

__attribute__((constructor)) static void map_switches(void) {
    int file = open(getenv("TORTURE_SWITCHES"), O_RDWR);
    switches = mmap(NULL, sizeof *switches, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (switches == MAP_FAILED) abort();
    close(file);
}

static void dawdle(void) {
    int64_t ms = switches->sync_ms;
    struct timespec left = {ms / 1000, ms % 1000 * 1000000};
    if (!ms) return;
    switches->slowed_syncs++;
    while (nanosleep(&left, &left)) continue;
}

int fsync(int file) {
    REAL(fsync);
    dawdle();
    return real(file);
}

int fdatasync(int file) {
    REAL(fdatasync);
    dawdle();
    return real(file);
}

int statvfs64(const char *path, struct statvfs64 *disk) {
    REAL(statvfs64);
    int result = real(path, disk);
    /* A rescue without room gives up all kept events, and nothing is promised of those. */
    int spared = strstr(path, "/rescue") != NULL;
    if (!result && switches->no_room && !spared) disk->f_bfree = disk->f_bavail = 0;
    return result;
}

int clock_gettime(clockid_t clock, struct timespec *now) {
    REAL(clock_gettime);
    int result = real(clock, now);
    if (!result && clock == CLOCK_REALTIME) now->tv_sec += switches->clock_offset_s;
    return result;
}

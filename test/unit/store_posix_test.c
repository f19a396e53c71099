/*
 * store_posix_test.c
 *	  The POSIX platform on real files, with and without io_uring.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "storage/uring.h"
#include "support/posix_platform.h"
#include "support/rig.h"
#include "support/scratch.h"

/* More than fit into the submission queue. */
#define WRITES (3 * XT_URING_BATCH + 1)
#define WRITE_SIZE 100

/* How a child says that it cannot be tested here. */
#define EXIT_SKIP 77

#define NOBODY 65534

/* For a child, where cmocka's assertions would go on to run the other tests. */
#define child_require(condition)                                                         \
	((condition) ? (void) 0                                                              \
				 : (print_error("line %d: %s\n", __LINE__, #condition), _exit(1)))

typedef void (*ChildTest)(const char *directory, int argument);

static void
skip_without_uring(void)
{
	if (xt_uring_run(NULL, 0, false, NULL) != 0)
		skip();
}

/* Write a file back to front in many pieces, and read it again. */
static XtStatus
write_pieces(const char *directory, XtIoMethod method, const char *name)
{
	XtPlatform *platform = posix_platform_create(directory, method);
	uint8_t data[WRITES * WRITE_SIZE];
	uint8_t again[WRITES * WRITE_SIZE];
	XtWrite writes[WRITES];
	XtFile *file = NULL;
	XtStatus status = platform->open(platform, name, XT_OPEN_CREATE, &file);

	model_fill(data, sizeof(data), (uint64_t) getpid());
	for (size_t i = 0; i < WRITES; i++)
		writes[WRITES - 1 - i] =
			(XtWrite) {file, i * WRITE_SIZE, data + i * WRITE_SIZE, WRITE_SIZE};
	if (status == XT_OK)
		status = platform->write(platform, writes, WRITES, &file, 1);
	if (status == XT_OK)
		status = platform->read(platform, file, 0, again, sizeof(again));
	if (status == XT_OK && memcmp(data, again, sizeof(data)) != 0)
		status = XT_CORRUPT;
	if (file != NULL)
		platform->close(platform, file);
	posix_platform_destroy(platform);
	return status;
}

static pid_t
start_child(ChildTest test, const char *directory, int argument)
{
	pid_t child;

	(void) fflush(NULL);
	child = fork();
	assert_true(child >= 0);
	if (child == 0)
	{
		test(directory, argument);
		_exit(0);
	}
	return child;
}

static void
await_child(pid_t child)
{
	int status;

	assert_int_equal(waitpid(child, &status, 0), child);
	if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_SKIP)
		skip();
	assert_int_equal(status, 0);
}

static void
run_store(const char *directory, XtIoMethod method)
{
	XtPlatform *platform = posix_platform_create(directory, method);
	Model model = {0};
	XtStore *store;

	assert_ok(write_pieces(directory, method, "pieces"));
	assert_ok(model_open(platform, NULL, &store));
	for (uint64_t i = 0; i < 2 * WORK_KINDS; i++)
	{
		XtView *view;

		assert_ok(
			model_commit(&model, store, platform, i, i % WORK_KINDS, test_seed() + i));
		assert_ok(xt_store_view(store, i + 1, &view));
		assert_view_is(view, &model);
		xt_view_release(view);
	}
	xt_store_close(store);
	posix_platform_destroy(platform);
}

static void
test_store_with_pwrite(void **state)
{
	run_store(*state, XT_IO_SYNC);
}

static void
test_store_with_uring(void **state)
{
	skip_without_uring();
	run_store(*state, XT_IO_URING);
}

static void
test_store_with_either(void **state)
{
	run_store(*state, XT_IO_AUTO);
}

static void
test_files(void **state)
{
	XtPlatform *platform = posix_platform_create(*state, XT_IO_AUTO);
	XtMapping mapped;
	uint64_t size;
	char bytes[8];
	XtFile *file;

	assert_status(platform->open(platform, "a", XT_OPEN_WRITE, &file), XT_MISSING);
	assert_ok(platform->truncate(platform, "a", 0));
	assert_ok(platform->remove(platform, "a"));
	assert_ok(platform->open(platform, "", XT_OPEN_SCRATCH, &file));
	assert_ok(platform->write(platform, &(XtWrite) {file, 0, "abc", 3}, 1, NULL, 0));
	assert_status(platform->read(platform, file, 0, bytes, 4), XT_CORRUPT);
	assert_int_equal(rmdir(*state), 0);
	platform->close(platform, file);

	assert_ok(platform->open(platform, "a", XT_OPEN_CREATE, &file));
	assert_ok(platform->write(platform, &(XtWrite) {file, 0, "abcdef", 6}, 1, NULL, 0));
	platform->close(platform, file);
	assert_ok(platform->truncate(platform, "a", 4));
	assert_ok(platform->truncate(platform, "a", 100));
	assert_ok(platform->open(platform, "a", XT_OPEN_CREATE, &file));
	assert_ok(platform->size(platform, file, &size));
	assert_int_equal(size, 4);
	assert_ok(platform->map(platform, file, 1 << 20, &mapped));
	platform->close(platform, file);
	assert_ok(platform->remove(platform, "a"));
	assert_memory_equal(mapped.data, "abcd", 4);
	platform->unmap(platform, &mapped);
	posix_platform_destroy(platform);
}

/* Make one system call fail in this process, as a container's profile does. */
static void
forbid(int call, int error)
{
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (unsigned) call, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | (unsigned) error),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = {sizeof(filter) / sizeof(filter[0]), filter};

	if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
		prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0)
		_exit(EXIT_SKIP);
}

static void
expect_no_uring(const char *directory, int error)
{
	child_require(write_pieces(directory, XT_IO_AUTO, "auto") == XT_OK);
	child_require(write_pieces(directory, XT_IO_URING, "uring") == XT_IO);
	child_require(xt_last_error()->os_error == error);
	child_require(strstr(xt_last_error()->message, "io_uring") != NULL);
}

static void
write_without_setup(const char *directory, int error)
{
	forbid(SYS_io_uring_setup, error);
	expect_no_uring(directory, error);
}

static void
write_without_enter(const char *directory, int error)
{
	forbid(SYS_io_uring_enter, error);
	expect_no_uring(directory, error);
}

static void
write_without_pwrite(const char *directory, int error)
{
	forbid(SYS_pwrite64, error);
	child_require(write_pieces(directory, XT_IO_URING, "uring") == XT_OK);
	child_require(write_pieces(directory, XT_IO_SYNC, "sync") == XT_IO);
}

static void
test_uring_forbidden(void **state)
{
	static const int errors[] = {ENOSYS, EPERM, ENOMEM};

	skip_without_uring();
	for (int i = 0; i < 3; i++)
	{
		await_child(start_child(write_without_setup, *state, errors[i]));
		await_child(start_child(write_without_enter, *state, errors[i]));
	}
}

/* If the ring were never used, the fallback would hide that from the other tests. */
static void
test_uring_does_the_writing(void **state)
{
	skip_without_uring();
	await_child(start_child(write_without_pwrite, *state, EPERM));
}

static void
write_often(const char *directory, int method)
{
	for (int i = 0; i < 20; i++)
		child_require(write_pieces(directory, (XtIoMethod) method, "child") == XT_OK);
}

static void
test_parent_and_child_do_not_share_a_ring(void **state)
{
	pid_t child;

	skip_without_uring();
	child = start_child(write_often, *state, XT_IO_URING);
	for (int i = 0; i < 20; i++)
		assert_ok(write_pieces(*state, XT_IO_URING, "parent"));
	await_child(child);
	assert_ok(write_pieces(*state, XT_IO_URING, "parent"));
}

static void
ignore_signal(int number)
{
}

static void
write_among_signals(const char *directory, int method)
{
	struct sigaction action = {.sa_handler = ignore_signal};
	struct itimerval often = {{0, 200}, {0, 200}};

	child_require(sigaction(SIGALRM, &action, NULL) == 0);
	child_require(setitimer(ITIMER_REAL, &often, NULL) == 0);
	write_often(directory, method);
}

static void
test_signals(void **state)
{
	skip_without_uring();
	await_child(start_child(write_among_signals, *state, XT_IO_URING));
}

/* The size limit refuses only the last byte, so only a short write reveals it. */
static void
write_past_limit(const char *directory, int method)
{
	struct rlimit limit = {WRITES * WRITE_SIZE - 1, RLIM_INFINITY};

	child_require(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
	if (setrlimit(RLIMIT_FSIZE, &limit) != 0)
		_exit(EXIT_SKIP);
	child_require(write_pieces(directory, (XtIoMethod) method, "limited") == XT_IO);
	child_require(xt_last_error()->os_error == EFBIG);
}

static void
test_short_write(void **state)
{
	await_child(start_child(write_past_limit, *state, XT_IO_SYNC));
	await_child(start_child(write_past_limit, *state, XT_IO_AUTO));
}

static void
sync_without_threads(const char *directory, int user)
{
	XtPosixWrite sync = {open(directory, O_TMPFILE | O_WRONLY, 0600), "file", 0, "x", 1};
	struct rlimit limit = {0, 0};

	/* The limit does not bind root. */
	if (sync.fd < 0 || (getuid() == 0 && setuid((uid_t) user) != 0) ||
		setrlimit(RLIMIT_NPROC, &limit) != 0)
		_exit(EXIT_SKIP);
	child_require(xt_posix_write(XT_IO_URING, &sync, 1, &sync, 1) == XT_OK);
}

static void
test_kernel_cannot_start_a_thread(void **state)
{
	skip_without_uring();
	await_child(start_child(sync_without_threads, *state, NOBODY));
}

static void
test_first_failure_is_reported(void **state)
{
	int ends[2];

	/* A pipe cannot be synced, nor written at its reading end. */
	assert_int_equal(pipe(ends), 0);
	for (XtIoMethod method = XT_IO_AUTO; method <= XT_IO_SYNC; method += XT_IO_SYNC)
	{
		XtPosixWrite both[] = {{ends[0], "first", 0, "x", 1},
							   {ends[0], "second", 0, "x", 1}};

		assert_status(xt_posix_write(method, both, 2, NULL, 0), XT_IO);
		assert_message_has("write to file \"first\"");
		assert_status(xt_posix_write(method, NULL, 0, both, 2), XT_IO);
		assert_message_has("fsync file \"first\"");
		assert_int_equal(xt_last_error()->os_error, EINVAL);
	}
	(void) close(ends[0]);
	(void) close(ends[1]);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(test_store_with_pwrite),
		scratch_test(test_store_with_uring),
		scratch_test(test_store_with_either),
		scratch_test(test_files),
		scratch_test(test_uring_forbidden),
		scratch_test(test_uring_does_the_writing),
		scratch_test(test_parent_and_child_do_not_share_a_ring),
		scratch_test(test_signals),
		scratch_test(test_short_write),
		scratch_test(test_kernel_cannot_start_a_thread),
		cmocka_unit_test(test_first_failure_is_reported),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

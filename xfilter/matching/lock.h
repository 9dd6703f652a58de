// Any number of threads match at once, and one that changes the index waits for them and goes before later ones.
//
// Nobody waits for this lock while holding the interpreter's, so whoever has this one can always get that one too.
#pragma once

#include <Python.h>
#include <pthread.h>

#include <exception>

namespace xfilter {

class IndexLock {
  public:
    IndexLock() {
        pthread_rwlockattr_t attributes;
        pthread_rwlockattr_init(&attributes);
#ifdef __GLIBC__
        pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
#endif
        pthread_rwlock_init(&lock, &attributes);
        pthread_rwlockattr_destroy(&attributes);
    }
    IndexLock(const IndexLock &) = delete;
    ~IndexLock() { pthread_rwlock_destroy(&lock); }

    void read_without_gil() { prepare_thread(), pthread_rwlock_rdlock(&lock); }
    void read() { take(pthread_rwlock_tryrdlock, pthread_rwlock_rdlock); }
    void write() { take(pthread_rwlock_trywrlock, pthread_rwlock_wrlock); }
    void release() { pthread_rwlock_unlock(&lock); }

  private:
    pthread_rwlock_t lock;

    // A thread's first exception allocates its exception state, and the process aborts if that fails. This does it
    // while there is still memory.
    static void prepare_thread() { [[maybe_unused]] volatile int touched = std::uncaught_exceptions(); }

    void take(int (*attempt)(pthread_rwlock_t *), int (*wait)(pthread_rwlock_t *)) {
        prepare_thread();
        if (attempt(&lock) == 0)
            return;
        PyThreadState *state = PyEval_SaveThread();
        wait(&lock);
        PyEval_RestoreThread(state);
    }
};

} // namespace xfilter

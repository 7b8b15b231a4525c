// A set of small integers that can be sampled, with insertion and removal in constant time.
#pragma once

#include <vector>

namespace gpuprop {

class IndexSet {
public:
    explicit IndexSet(int range) : place_(range, -1) {}

    int size() const { return int(members_.size()); }
    bool empty() const { return members_.empty(); }
    bool contains(int index) const { return place_[index] >= 0; }
    const std::vector<int>& members() const { return members_; }

    void set(int index, bool is_member) {
        if (is_member == contains(index)) return;
        if (is_member) {
            place_[index] = size();
            members_.push_back(index);
            return;
        }
        members_[place_[index]] = members_.back();
        place_[members_.back()] = place_[index];
        place_[index] = -1;
        members_.pop_back();
    }

private:
    std::vector<int> members_, place_;
};

}  // namespace gpuprop
